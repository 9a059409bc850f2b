/**
 * The form of a delta's distance and of a reftable's numbers: most significant bits first. Each further byte adds one,
 * so no number has two forms.
 */
export function offsetVarint(value: number): number[] {
  const bytes = [value % 128];
  for (let rest = Math.floor(value / 128); rest > 0; rest = Math.floor((rest - 1) / 128)) {
    bytes.unshift(0x80 | ((rest - 1) % 128));
  }
  return bytes;
}
