import type { Grant } from '@kith/svelte'
import type { List } from '../rows.js'

/** Whether `me` may change or end a grant. An admin is answerable only to those who made them one. */
export const canManage = (list: List, me: string, { recipientDid, role, grantedBy }: Grant): boolean =>
  list.role === 'admin' && recipientDid !== me && (role !== 'admin' || list.owner === me || grantedBy === me)
