export { forget, standByToForget } from './forget.js'
export { signOut, standByToSignOut } from './sign-out.js'
