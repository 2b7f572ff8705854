import { setImmediate } from 'node:timers/promises'
import { WebSocket } from 'ws'
import type { Socket } from './platform.js'

/**
 * Starts Automerge by its full entry. Were the slim one started instead, an app's later import of the full
 * one would swap the WebAssembly instance under existing documents.
 */
export async function startWasm(): Promise<void> {
  await import('@automerge/automerge')
}

/** Dials a server. */
export function openSocket(url: string): Socket {
  const socket = new WebSocket(url, { perMessageDeflate: false })
  const close = socket.close.bind(socket)
  // A peer that has gone silent would otherwise keep the process alive for 30 s.
  socket.close = () => {
    close()
    setTimeout(() => socket.terminate(), 500).unref()
  }
  return socket as unknown as Socket
}

/** Lets other tasks run. */
export const nextTask = (): Promise<void> => setImmediate()
