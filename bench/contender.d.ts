// What the benchmark needs of a library. The peers' package shares these types and nothing else.

export interface Order {
  id: string;
  customer: string;
  priority: number;
  gift: boolean;
  lines: { sku: string; quantity: number; price: number }[];
  tags: string[];
  note: string;
}

export interface Client {
  echo(order: Order): PromiseLike<Order>;
  big(blob: { data: Uint8Array }): PromiseLike<{ data: Uint8Array }>;
  /** Asks for a stream of `count` orders, and resolves when it has ended. */
  feed?(count: number, onOrder: (order: Order) => void): Promise<void>;
}

export interface Setup {
  /** What `feed` sends. */
  readonly order: Order;
  readonly tls: { readonly ca: string; readonly cert: string; readonly key: string };
}

export interface Contender {
  /** Listens on 127.0.0.1, and gives the port. */
  serve(setup: Setup): Promise<number>;
  connect(port: number, setup: Setup): Promise<Client>;
}
