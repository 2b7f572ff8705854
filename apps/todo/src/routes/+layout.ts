import { dev } from '$app/environment'
import { reason } from '$lib/words.js'
import { identity, init } from '@kith/svelte'

export const ssr = false

export async function load() {
  try {
    // `backup` also syncs unshared lists, sealed, so that they follow a person to another device.
    init({ sync: dev ? '/sync' : '/', backup: true })
    return { identity: await identity() }
  } catch (error) {
    return { failure: reason(error) }
  }
}
