/** HTTP/2's code for a stream of which the peer has processed nothing. */
export const REFUSED_STREAM = 7;

/** The peer has reset an HTTP/2 stream, or has said that it will not process it. */
export class StreamReset extends Error {
  readonly http2Code: number;

  constructor(http2Code: number) {
    super(
      http2Code === REFUSED_STREAM ? "the server refused the stream" : `the stream was reset with code ${http2Code}`,
    );
    this.http2Code = http2Code;
  }
}
