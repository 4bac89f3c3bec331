interface Walk<Node, Edge> {
  edges(node: Node): readonly Edge[];
  target(edge: Edge): Node;
  /** `closing` leads back to a node in progress. `cycle` lists the nodes round from that one. */
  onCycle(closing: Edge, cycle: () => Node[]): void;
  /** Called once for each node, after those that it leads to. */
  onLeave?(node: Node): void;
}

/** A depth-first walk that keeps its own stack, since a schema's chains can be longer than the engine's. */
export function walkGraph<Node, Edge>(roots: Iterable<Node>, walk: Walk<Node, Edge>): void {
  const stack: { node: Node; edges: Iterator<Edge> }[] = [];
  const depths = new Map<Node, number | "done">();
  const enter = (node: Node): void => {
    depths.set(node, stack.length);
    stack.push({ node, edges: walk.edges(node).values() });
  };
  for (const root of roots) {
    if (!depths.has(root)) enter(root);
    for (let top = stack.at(-1); top; top = stack.at(-1)) {
      const { done, value: edge } = top.edges.next();
      if (done) {
        stack.pop();
        depths.set(top.node, "done");
        walk.onLeave?.(top.node);
        continue;
      }
      const depth = depths.get(walk.target(edge));
      if (depth === undefined) enter(walk.target(edge));
      else if (depth !== "done") walk.onCycle(edge, () => stack.slice(depth).map(({ node }) => node));
    }
  }
}

/** `a -> b -> a`, with the middle of a long cycle left out. */
export function describeCycle(names: readonly string[]): string {
  const shown = names.length > 12 ? [...names.slice(0, 6), `(${names.length - 9} more)`, ...names.slice(-3)] : names;
  return [...shown, names[0]].join(" -> ");
}
