import { isWasmInitialized } from '@automerge/automerge/slim'
import { startWasm } from '#platform'
import { asKithError } from '../errors.js'

let starting: Promise<void> | null = null

/** Loads Automerge's WebAssembly, once. Kith does this when it first needs to; call it to start sooner. */
export function preload(): Promise<void> {
  if (isWasmInitialized()) return Promise.resolve()
  return (starting ??= startWasm().catch((error: unknown) => {
    starting = null
    const what = "Automerge's WebAssembly did not load (a Content-Security-Policy needs 'wasm-unsafe-eval')"
    throw asKithError(error, 'not-initialized', what)
  }))
}
