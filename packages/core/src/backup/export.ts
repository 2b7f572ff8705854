import { invalid } from '../errors.js'
import type { Access } from '../live.js'

/** A backup of a space. */
export const exportSpace = async (_access: Access): Promise<Uint8Array> => invalid('This is not built yet.')
