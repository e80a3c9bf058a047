"""Data, initial values and count tables, in the forms that people save them."""

from sampler.data.counts import CountTable, read_counts
from sampler.data.dataset import Dataset, merge
from sampler.data.reader import read_data, read_inits
from sampler.data.text import decode_text

__all__ = ["CountTable", "Dataset", "decode_text", "merge", "read_counts", "read_data", "read_inits"]
