export function plural(count: number, one: string, many = `${one}s`): string {
  // Not `toLocaleString`, whose tables take as long to load as the first query takes to run.
  return `${String(count).replace(/\B(?=(?:\d{3})+$)/g, ',')} ${count === 1 ? one : many}`;
}
