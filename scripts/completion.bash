# shellcheck shell=bash disable=SC2154
# `hiods-sim help --format bash` prints this after two tables: each command's flags, under "-" for
# the default command, and each config key's values. With no match, bash completes a file's name.

_hiods_sim() {
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
    local command=- choices='' name
    for name in "${!_hiods_sim_flags[@]}"; do
        [[ "${COMP_WORDS[*]:1:COMP_CWORD-1} " == "$name "* ]] && command=$name
    done

    # Bash makes three words of KEY=VALUE.
    if [[ $word == = ]]; then
        choices=${_hiods_sim_values[$before]-} word=''
    elif [[ $before == = ]]; then
        choices=${_hiods_sim_values[${COMP_WORDS[COMP_CWORD - 2]}]-}
    elif [[ $before == --set || $before == --vary ]]; then
        for name in "${!_hiods_sim_values[@]}"; do choices+=" ${name/.N./.0.}="; done
        compopt -o nospace 2> /dev/null
    elif [[ $word == -* ]]; then
        choices=${_hiods_sim_flags[$command]}
    elif ((COMP_CWORD == 1)); then
        for name in "${!_hiods_sim_flags[@]}"; do [[ $name == - ]] || choices+=" ${name% *}"; done
    elif ((COMP_CWORD == 2)); then
        for name in "${!_hiods_sim_flags[@]}"; do
            [[ $name == "$before "* ]] && choices+=" ${name#* }"
        done
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word" | sort -u)
}

complete -o default -F _hiods_sim hiods-sim
