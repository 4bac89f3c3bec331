/** The JSON name that protobuf gives a field when none is written. */
export function defaultJsonName(name: string): string {
  return name.replace(/_+(.?)/g, (_, next: string) => next.toUpperCase());
}

/** The name that a field most likely has, given its JSON name. Generated code spells out only the others. */
export function usualFieldName(jsonName: string): string {
  return jsonName.replace(/[A-Z]/g, "_$&").toLowerCase();
}

/** The message that protobuf makes for the entries of a map field. */
export function mapEntryName(fieldName: string): string {
  return `${defaultJsonName(`_${fieldName}`)}Entry`;
}
