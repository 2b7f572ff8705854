<script lang="ts">
  import { ROLES, type Grant, type Role } from '@kith/svelte'
  import { getMe } from '../me.js'
  import Avatar from '../people/Avatar.svelte'
  import { getNames } from '../people/names.svelte.js'
  import type { List } from '../rows.js'
  import IconButton from '../ui/IconButton.svelte'
  import Problem from '../ui/Problem.svelte'
  import { Task } from '../ui/task.svelte.js'
  import { moment, ROLE_WORDS } from '../words.js'
  import ConfirmRemoval from './ConfirmRemoval.svelte'
  import { canManage } from './rights.js'

  let { list }: { list: List } = $props()

  const me = getMe()
  const names = getNames()
  const task = new Task()
  let removing: string | null = $state(null)

  async function setRole({ recipientDid, role, expiresAt }: Grant, select: HTMLSelectElement) {
    await task.run(() => list.grant(recipientDid, select.value as Role, { expires: expiresAt }))
    if (task.error) select.value = role
  }
</script>

<section class="part">
  <h3>Members</h3>
  <ul class="entries members">
    {#each list.members as { did, role, isOwner, isMe } (did)}
      {@const grant = list.grants.find(({ recipientDid }) => recipientDid === did)}
      <li>
        <Avatar {did} name={names.of(did)} />
        <span class="grow">
          <bdi>{names.of(did)}</bdi>{isMe ? ' (you)' : ''}
          {#if names.others.includes(did)}<small>Here now</small>{/if}
          {#if grant?.expiresAt}<small>Until {moment(grant.expiresAt)}</small>{/if}
        </span>
        {#if grant && canManage(list, me.did, grant)}
          <select
            aria-label="Role of {names.of(did)}"
            value={role}
            onchange={(event) => setRole(grant, event.currentTarget)}
          >
            {#each ROLES as option (option)}<option value={option}>{ROLE_WORDS[option].name}</option>{/each}
          </select>
          <IconButton icon="close" label="Remove {names.of(did)}" onclick={() => (removing = did)} />
        {:else}
          <span class="muted">{isOwner ? 'Owner' : ROLE_WORDS[role].name}</span>
        {/if}
      </li>
    {/each}
  </ul>
  <Problem text={task.error} />
</section>

{#if removing}
  <ConfirmRemoval {list} did={removing} name={names.of(removing)} onclose={() => (removing = null)} />
{/if}
