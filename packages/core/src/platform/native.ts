import { initializeBase64Wasm, initializeWasm } from '@automerge/automerge/slim'
import type { Socket } from './platform.js'

/** Starts Automerge's WebAssembly, from the copy beside this file if the bundler has kept that. */
export async function startWasm(): Promise<void> {
  try {
    await initializeWasm(new URL('./automerge.wasm', import.meta.url).href)
  } catch {
    const { automergeWasmBase64 } = await import('@automerge/automerge/automerge.wasm.base64')
    await initializeBase64Wasm(automergeWasmBase64)
  }
}

/** Dials a server. */
export const openSocket = (url: string): Socket => new WebSocket(url)

/** Lets other tasks run. Unlike a timer, it is not slowed in a background tab. */
export const nextTask = (): Promise<void> =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => resolve(port1.close())
    port2.postMessage(null)
  })
