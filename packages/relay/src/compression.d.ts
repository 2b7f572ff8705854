// The part of `compression` that we use. Its published types ask for Express, but it needs only Node's own server.
declare module 'compression' {
  import type { IncomingMessage, ServerResponse } from 'node:http'

  type Filter = (request: IncomingMessage, response: ServerResponse) => boolean
  type Middleware = (request: IncomingMessage, response: ServerResponse, next: () => void) => void

  const compression: {
    (options: { filter: Filter }): Middleware
    /** The default: whether the response's type is worth compressing. */
    filter: Filter
  }
  export default compression
}
