import { invalid } from '../errors.js'
import type { Runtime } from '../runtime.js'

/** Imports a backup or a plain Automerge file, and gives the URL to open. */
export const importDoc = (_runtime: Runtime, _bytes: Uint8Array): string => invalid('This is not built yet.')
