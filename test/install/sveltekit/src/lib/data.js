import { collection, currentIdentity, init } from '@kith/svelte'

init({ sync: import.meta.env.VITE_SYNC })

export const mine = collection('list')
export const did = () => currentIdentity()?.did ?? 'nobody'
export const edition = 'first'
