// Kith pins Automerge, and automerge-repo takes any of a range. So where an app has another version, or a newer one is
// out, a package manager may give automerge-repo a second copy, whose WebAssembly nobody starts.
import { init } from '@automerge/automerge/slim'
import { Automerge as second } from '@automerge/automerge-repo/slim'
import { KithError } from '@kith/auth'

/** Automerge 2 has other kinds of text, and none of this function. */
const isCompatible = (): boolean => typeof second.isImmutableString === 'function'

/** Whether automerge-repo has an Automerge of its own, which Kith can start and nobody has. */
export const isSecondCopyIdle = (): boolean =>
  second.init !== init && isCompatible() && !second.isWasmInitialized()

/** Has the second copy run on this instance of the WebAssembly. */
export const startSecondCopy = (wasm: Parameters<typeof second.use>[0]): void => second.use(wasm)

/** Throws if automerge-repo cannot work with the Automerge that it has. `hasStarted` is whether Kith's own has. */
export function checkSecondCopy(hasStarted: boolean): void {
  if (isCompatible() && !(hasStarted && isSecondCopyIdle())) return
  const why = isCompatible() ? 'which has not started' : 'of a version before 3'
  throw new KithError(
    'not-initialized',
    `automerge-repo uses a second copy of Automerge, ${why}. Leave one copy: npm install --save-exact @automerge/automerge@3.5.0`,
  )
}
