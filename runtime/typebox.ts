import { Kind, Ref, type TSchema, type TUnsafe } from "@sinclair/typebox";

export * from "@sinclair/typebox";

interface Node {
  readonly id: string;
  readonly build: (ref: (to: TSchema) => TSchema) => TSchema;
  built?: { readonly schema: TSchema; readonly uses: ReadonlySet<Node> };
}

const nodes = new WeakMap<TSchema, Node>();

/**
 * For generated code: the schema of a type that is recursive, or that reaches too many others to hold copies of them.
 * It has the shape of `Type.Module(…).Import(id)`, but gathers its `$defs` when they are first read, since doing so
 * for each of thousands of linked types would take quadratic time.
 */
export function linked<Json>(id: string, build: Node["build"]): TUnsafe<Json> {
  const root: Node = { id, build };
  let definitions: Record<string, TSchema> | undefined;
  const schema = {
    [Kind]: "Import",
    $ref: id,
    get $defs(): Record<string, TSchema> {
      definitions ??= gather(root);
      return definitions;
    },
  } as unknown as TUnsafe<Json>;
  nodes.set(schema, root);
  return schema;
}

function gather(root: Node): Record<string, TSchema> {
  const definitions: Record<string, TSchema> = {};
  const reached = new Set([root]);
  for (const node of reached) {
    node.built ??= build(node);
    definitions[node.id] = node.built.schema;
    for (const used of node.built.uses) reached.add(used);
  }
  return definitions;
}

function build(node: Node): NonNullable<Node["built"]> {
  const uses = new Set<Node>();
  const schema = node.build((to) => {
    const used = nodes.get(to);
    if (used === undefined) return to;
    uses.add(used);
    return Ref(used.id);
  });
  return { schema: { ...schema, $id: node.id }, uses };
}
