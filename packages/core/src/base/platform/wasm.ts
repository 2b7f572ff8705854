import { isWasmInitialized } from '@automerge/automerge/slim'
import type { KithError } from '@kith/auth'
import { startWasm } from '#platform'
import type { Platform } from '../../api/platform.js'
import { asKithError } from '../errors.js'
import { backOff } from './platform.js'
import { isSecondCopyIdle } from './second-copy.js'

let starting: Promise<void> | null = null

/** Both `fetch` and `import()` give a TypeError when the network fails. */
const isDownloadFault = (error: unknown): boolean => error instanceof TypeError

/** Loads Automerge's WebAssembly, once. Kith does this when it first needs to; call it to start sooner. */
export function preload(): Promise<void> {
  if (isWasmInitialized() && !isSecondCopyIdle()) return Promise.resolve()
  return (starting ??= startWasm().catch((error: unknown) => {
    starting = null
    const what = isDownloadFault(error)
      ? "Automerge's WebAssembly could not be downloaded"
      : "Automerge's WebAssembly did not start (a Content-Security-Policy needs 'wasm-unsafe-eval')"
    throw asKithError(error, 'not-initialized', what)
  }))
}

/** `preload`, tried again for as long as only the download fails and `onFault` returns true. */
export async function preloadPatiently(
  platform: Platform,
  onFault: (error: KithError) => boolean,
): Promise<void> {
  for (let failures = 0; ; failures++) {
    try {
      return await preload()
    } catch (error) {
      if (!isDownloadFault((error as Error).cause) || !onFault(error as KithError)) throw error
      await new Promise<void>((resolve) =>
        platform.after(backOff(platform, Math.min(failures, 4)), resolve, true),
      )
    }
  }
}
