import { setImmediate } from 'node:timers/promises'
import { deflateRawSync, inflateRawSync } from 'node:zlib'
import { WebSocket } from 'ws'
import type { Socket } from '../../api/platform.js'
import { isSecondCopyIdle } from './second-copy.js'

/**
 * Starts Automerge by its full entry. Were the slim one started instead, an app's later import of the full
 * one would swap the WebAssembly instance under existing documents.
 */
export async function startWasm(): Promise<void> {
  // This one first, since a space may be ready as soon as Kith's own has started.
  if (isSecondCopyIdle()) await import('@automerge/automerge-repo')
  await import('@automerge/automerge')
}

/** Whether the WebAssembly is a download, and so worth working without until it is here. */
export const IS_WASM_FETCHED: boolean = false

/** A pong goes out each time that this much has come or gone. */
const STEP_BYTES = 16 * 1024

/** A stock server sends all of a space in one frame, and `ws` would refuse one of over 100 MiB. */
const MOST_BYTES = 2 ** 31 - 1

/**
 * Dials a server. A stock one hangs up if its ping has no pong within 5 s, and on a slow line either may be
 * stuck behind a large frame. So this socket sends pongs unasked as bytes move, which RFC 6455 allows.
 */
export function openSocket(url: string): Socket {
  const ws = new WebSocket(url, { perMessageDeflate: false, maxPayload: MOST_BYTES })
  let moved = 0
  const step = (bytes: number): void => {
    if ((moved += bytes) < STEP_BYTES || ws.readyState !== ws.OPEN) return
    moved = 0
    ws.pong()
  }
  const [send, close] = [ws.send.bind(ws), ws.close.bind(ws)]
  // `ws` declares no event by the union of names that `Socket` listens to.
  const socket = ws as unknown as Socket
  socket.onprogress = null
  ws.once('upgrade', ({ socket: line }) =>
    // Any sooner, a listener would start the stream before `ws` reads it.
    ws.once('open', () =>
      line.on('data', ({ length }: Buffer) => (step(length), socket.onprogress?.(length))),
    ),
  )
  socket.send = (data) => {
    let from = 0
    do {
      const fragment = data.subarray(from, (from += STEP_BYTES))
      send(fragment, { fin: from >= data.length })
      step(fragment.length)
    } while (from < data.length)
  }
  // A peer that has gone silent would otherwise keep the process alive for 30 s.
  socket.close = () => {
    close()
    setTimeout(() => ws.terminate(), 500).unref()
  }
  return socket
}

/** Lets other tasks run. */
export const nextTask = (): Promise<void> => setImmediate()

/** Compresses to raw DEFLATE. */
export const deflate = async (plain: Uint8Array): Promise<Uint8Array> => new Uint8Array(deflateRawSync(plain))

/** Expands raw DEFLATE. Past `most` bytes it stops or throws. */
export function inflate(packed: Uint8Array, most: number): Uint8Array {
  const { buffer, byteOffset, length } = inflateRawSync(packed, {
    maxOutputLength: Math.max(1, most),
    chunkSize: Math.max(64, Math.min(most, 2 ** 20)),
  })
  return new Uint8Array(buffer, byteOffset, length)
}

/** There is no page to keep free here. */
export const startWorker = (): Worker | null => null

/** Only the worker needs it. */
export const wasmUrl = (): string => ''
