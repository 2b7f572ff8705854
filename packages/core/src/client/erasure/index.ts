export { forget, standByToForget } from './forget.js'
export { followErasure, signOut, standByToSignOut } from './sign-out.js'
