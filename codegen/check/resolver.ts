/** The bytes or text of a `.rpc` file. */
export interface FileContent {
  /** The path to show in findings. */
  readonly displayPath: string;
  readonly content: string | Uint8Array;
}

/** Finds the packages that imports name. */
export interface Resolver {
  /** The package, or else the places where it was looked for. */
  findPackage(name: string): Package | { readonly searched: readonly string[] };
}

/** An installed package. As a resolver, it finds its own dependencies. */
export interface Package extends Resolver {
  readonly version: string;
  /** The package's folder, to show in findings. */
  readonly displayPath: string;
  /** The path within the package that an import of `NAME/subpath` stands for. */
  entry(subpath: string): string;
  read(path: string): FileContent | undefined;
}
