import { initializeBase64Wasm, initializeWasm, isWasmInitialized, use } from '@automerge/automerge/slim'
import { inflateSync } from 'fflate'
import type { Socket } from '../../api/platform.js'
import { isSecondCopyIdle, startSecondCopy } from './second-copy.js'

/** Where the WebAssembly is, if the bundler has kept it. */
export const wasmUrl = (): string => new URL('./automerge.wasm', import.meta.url).href

/**
 * A second copy's own WebAssembly is out of a bundler's reach, so both copies run on ours. Automerge shows its
 * instance to nobody, which is why the package ships the script that makes one. Other apps never fetch it.
 */
async function startBoth(): Promise<void> {
  const script = new URL('./automerge-glue.js', import.meta.url).href
  const wasm = await import(/* @vite-ignore */ /* webpackIgnore: true */ script)
  await wasm.default({ module_or_path: wasmUrl() })
  startSecondCopy(wasm)
  if (!isWasmInitialized()) use(wasm)
}

/** Starts Automerge's WebAssembly, from the copy beside this file if the bundler has kept that. */
export async function startWasm(): Promise<void> {
  // Only handles need the second copy, and asking for one tells of this failure.
  if (isSecondCopyIdle()) await startBoth().catch(() => {})
  if (isWasmInitialized()) return
  try {
    await initializeWasm(wasmUrl())
  } catch {
    const { automergeWasmBase64 } = await import('@automerge/automerge/automerge.wasm.base64')
    await initializeBase64Wasm(automergeWasmBase64)
  }
}

/** Whether the WebAssembly is a download, and so worth working without until it is here. */
export const IS_WASM_FETCHED: boolean = true

/** Dials a server. */
export const openSocket = (url: string): Socket => new WebSocket(url)

/** Lets other tasks run. Unlike a timer, it is not slowed in a background tab. */
export const nextTask = (): Promise<void> =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => resolve(port1.close())
    port2.postMessage(null)
  })

/** Compresses to raw DEFLATE. */
export async function deflate(plain: Uint8Array): Promise<Uint8Array> {
  const stream = new Blob([plain as Uint8Array<ArrayBuffer>])
    .stream()
    .pipeThrough(new CompressionStream('deflate-raw'))
  return new Uint8Array(await new Response(stream).arrayBuffer())
}

/** Expands raw DEFLATE. Past `most` bytes it stops or throws. */
export const inflate = (packed: Uint8Array, most: number): Uint8Array =>
  inflateSync(packed, { out: new Uint8Array(most) })

/** Starts the worker, a script with no imports that lies beside this file. It throws, or fails later, where none may start. */
export function startWorker(): Worker | null {
  // Not inside the call, so that bundlers copy the script as it is.
  const script = new URL('./worker.js', import.meta.url)
  return typeof Worker === 'function' ? new Worker(script, { name: 'kith' }) : null
}
