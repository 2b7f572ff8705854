import type { Files } from '../api/files.js'
import { invalid } from '../errors.js'
import type { Access } from '../live.js'

/** The files of a space. */
export const filesOf = (_access: Access): Files => invalid('This is not built yet.')
