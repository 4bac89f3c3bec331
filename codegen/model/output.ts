/** A file made from a schema. Only the command line writes one to disk. */
export interface OutputFile {
  /** Below the output folder, with forward slashes. */
  readonly path: string;
  readonly text: string;
}
