import type { Doc } from '../api/doc.js'
import { invalid } from '../errors.js'
import type { Runtime } from '../runtime.js'
import type { Schema } from '../values/schema.js'

/** Opens a plain Automerge document. */
export const openPlainDoc = <T>(_runtime: Runtime, _url: string, _schema: Schema): Doc<T, undefined> =>
  invalid('This is not built yet.')
