/** `wanted`, or else the first of `wanted_2`, `wanted_3`… that is not taken. */
export function freeName(wanted: string, isTaken: (name: string) => boolean): string {
  let name = wanted;
  for (let count = 2; isTaken(name); count++) name = `${wanted}_${count}`;
  return name;
}

/** A free name, which is added to `taken`. */
export function takeName(wanted: string, taken: Set<string>): string {
  const name = freeName(wanted, (candidate) => taken.has(candidate));
  taken.add(name);
  return name;
}
