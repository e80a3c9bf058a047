// When a diagnostic deserves attention (Vehtari and others, 2021).

export const rHatTone = (rHat) => (rHat > 1.1 ? "bad" : rHat > 1.01 ? "warn" : "");
export const essTone = (ess) => (ess == null || ess >= 400 ? "" : ess < 100 ? "bad" : "warn");
