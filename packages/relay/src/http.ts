import type { IncomingMessage, Server, ServerResponse } from 'node:http'
import { isIPv6 } from 'node:net'
import { invalid } from './options.js'
import { reasonOf } from './reason.js'

/** A request's path, still percent-encoded. */
export const pathOf = (request: IncomingMessage): string => (request.url ?? '/').split(/[?#]/, 1)[0]

/** Ends a response with a line of text. */
export function say(response: ServerResponse, status: number, text: string): void {
  response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', 'Cache-Control': 'no-store' })
  response.end(`${text}\n`)
}

/** Listens, or throws one line that says why not. */
export async function listen(server: Server, port: number, host: string, flag: string): Promise<void> {
  try {
    await new Promise<void>((resolve, reject) => {
      server.once('error', reject).listen({ port, host, backlog: 4096 }, () => {
        server.off('error', reject)
        resolve()
      })
    })
  } catch (error) {
    const isBusy = (error as NodeJS.ErrnoException).code === 'EADDRINUSE'
    if (isBusy)
      invalid(`Port ${port} on ${host} is in use. Stop what uses it, or choose another with ${flag}.`)
    invalid(`Cannot listen on ${host}, port ${port}: ${reasonOf(error)}`)
  }
}

/** The host and port at which this machine reaches a server. */
export function authorityOf(server: Server): string {
  const bound = server.address()
  if (!bound || typeof bound === 'string') return invalid('The server is not listening on a port.')
  const host = bound.address === '0.0.0.0' || bound.address === '::' ? '127.0.0.1' : bound.address
  return `${isIPv6(host) ? `[${host}]` : host}:${bound.port}`
}

/** Stops a server, along with its open requests. */
export function stop(server: Server): Promise<void> {
  return new Promise((resolve) => {
    server.close(() => resolve())
    server.closeAllConnections()
  })
}
