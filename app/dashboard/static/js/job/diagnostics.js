// When a diagnostic deserves attention (Vehtari and others, 2021).

export const rHatTone = (rHat) => (rHat > 1.1 ? "bad" : rHat > 1.01 ? "warn" : "");
export const essTone = (ess) => (ess == null || ess >= 400 ? "" : ess < 100 ? "bad" : "warn");

export const SCALAR_ORDERS = { worst: "Worst mixing first", model: "In model order" };

export const summaryQuery = ({ order, search, offset, limit }) => ({ sort: order, search, offset, limit });

export const noDraws = (live) =>
  live ? "Draws appear here once the steps are tuned." : "The job stored no draws.";
