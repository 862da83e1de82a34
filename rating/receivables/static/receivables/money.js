// Amounts are whole cents here, so that sums are exact.

export function toCents(text) {
  const match = /^(-?)(\d*)(?:\.(\d{0,2}))?$/.exec(text.replace(/[$,\s]/g, ""));
  if (!match) return NaN;
  const [, minus, whole, fraction = ""] = match;
  return (minus ? -1 : 1) * (Number(whole) * 100 + Number(fraction.padEnd(2, "0")));
}

const usd = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" });

export function dollars(cents) {
  return usd.format(cents / 100);
}
