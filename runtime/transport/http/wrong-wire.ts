export const CHECK_WIRE = "; check the address's path, and that both ends have the same wire";

/** For an answer that is not in the caller's protocol. These are what a server of another one says. */
export function wireHint(status: number): string {
  return [200, 404, 405, 415].includes(status) ? CHECK_WIRE : "";
}
