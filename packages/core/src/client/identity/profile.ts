import { KithError } from '@kith/auth'
import { utf8 } from '@kith/log'
import type { Profile } from '../../api/people.js'
import { invalid } from '../../base/errors.js'
import { decodeValue, encodeValue } from '../../base/values/encoding.js'
import { Budget, clean, isFields, type Value } from '../../base/values/value.js'
import { MAX_PROFILE_BYTES, type Stamped } from '../../space/profiles.js'

const hasOddName = (value: Value): boolean =>
  isFields(value) && 'name' in value && typeof value.name !== 'string'

const shown = new WeakMap<Stamped, Profile | null>()

/** A profile as apps see it; `null` for one that no honest device would write. */
export function showProfile(stamped: Stamped | null): Profile | null {
  if (stamped && !shown.has(stamped)) {
    try {
      const value = decodeValue(stamped.text)
      shown.set(stamped, hasOddName(value) ? null : (value as Profile | null))
    } catch {
      shown.set(stamped, null)
    }
  }
  return stamped && shown.get(stamped)!
}

/** The encoded text of an app's profile. Throws if it is none. */
export function encodeProfile(profile: unknown): string {
  const refuse = (): never => {
    const limit = `${MAX_PROFILE_BYTES} bytes as JSON`
    throw new KithError(
      'too-large',
      `A profile has at most ${limit}. Shorten it, or keep a picture in a file.`,
    )
  }
  let value: Value
  try {
    // A value counts for 8 bytes there, and takes at least 2 here.
    value = clean(profile, [], new Budget(8 * MAX_PROFILE_BYTES))
  } catch (error) {
    if ((error as KithError).code === 'too-large') refuse()
    throw error
  }
  if (hasOddName(value)) invalid("A profile's `name` is a text. Leave it out if there is none.")
  const text = encodeValue(value)
  return utf8(text).length > MAX_PROFILE_BYTES ? refuse() : text
}
