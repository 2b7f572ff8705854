/** What a member may do: read; read and write; or read, write and invite. */
export type Role = 'reader' | 'writer' | 'admin'

/** Every role, weakest first. */
export const ROLES: readonly Role[] = /* @__PURE__ */ Object.freeze(['reader', 'writer', 'admin'])

/** Whether `role` allows all that `needed` does. No role, or an unknown one on either side, gives false. */
export function atLeast(role: Role | null, needed: Role): boolean {
  const rank = ROLES.indexOf(needed)
  return role !== null && rank >= 0 && ROLES.indexOf(role) >= rank
}
