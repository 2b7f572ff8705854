import { isBytes } from '@noble/hashes/utils.js'

/** Whether `value` is a Uint8Array, from any realm, of exactly this length. */
export function hasLength(value: unknown, length: number): value is Uint8Array {
  return isBytes(value) && value.length === length
}
