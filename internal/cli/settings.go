package cli

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/colonnade-search/colonnade/client"
)

func newSettingsCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "settings [NAME=VALUE...]",
		Short: "Show or change the settings",
		Long: `Show the settings, or change some, with no restart. NAME=default takes a change back.

A size may have a unit, as in 64Mi. maxMergeInterval may be a time such as 5m, and masterMergeTime
a time of day in UTC such as 02:30, or never. Under the operator, change the IndexCluster instead.`,
		Example: `  colonnade settings
  colonnade settings maxWordLists=10 masterMergeTime=02:30
  colonnade settings maxWordLists=default`,
		ValidArgsFunction: func(*cobra.Command, []string, string) (names []cobra.Completion, _ cobra.ShellCompDirective) {
			for field := range reflect.TypeFor[client.Settings]().Fields() {
				names = append(names, cobra.CompletionWithDesc(jsonName(field)+"=", field.Tag.Get("doc")))
			}
			return names, cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
		},
	}
	output := addOutputFlag(cmd, "text", "json")
	conn := addConnectionFlags(cmd, time.Minute)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if _, err := assign(&client.Settings{}, args); err != nil {
			return usageError(cmd, "%w", err)
		}
		if len(args) > 0 && conn.cluster != "" {
			return usageError(cmd, "the operator would put the settings back; change them with 'kubectl edit indexcluster %s'", shellWord(conn.cluster))
		}
		cl, err := conn.open(cmd)
		if err != nil {
			return err
		}
		settings, err := ask(cmd.Context(), conn, cl.Settings)
		if err != nil {
			return err
		}
		changed, _ := assign(&settings, args) // They have been checked.
		if len(changed) > 0 {
			if err := tell(cmd.Context(), conn, func(ctx context.Context) error { return cl.SetSettings(ctx, settings) }); err != nil {
				return err
			}
		}
		table := [][]string{{"NAME", "VALUE", "MEANING"}}
		for field, value := range reflect.ValueOf(settings).Fields() {
			if len(changed) == 0 || changed[field.Name] {
				text := "default"
				if !value.IsZero() {
					text = fmt.Sprint(reflect.Indirect(value))
				}
				table = append(table, []string{jsonName(field), text, field.Tag.Get("doc")})
			}
		}
		return output.print(cmd, settings, formatTable(table))
	}
	return cmd
}

// assign applies each NAME=VALUE, and returns the fields that they name.
func assign(settings *client.Settings, assignments []string) (map[string]bool, error) {
	changed := map[string]bool{}
	for _, assignment := range assignments {
		name, text, found := strings.Cut(assignment, "=")
		if !found {
			return nil, fmt.Errorf("%q is not of the form NAME=VALUE", assignment)
		}
		field, found := reflect.TypeFor[client.Settings]().FieldByNameFunc(func(field string) bool { return sameName(field, name) })
		if !found {
			return nil, fmt.Errorf("there is no setting %q; with no arguments, this command lists them", name)
		}
		if err := setField(reflect.ValueOf(settings).Elem().FieldByIndex(field.Index), field, strings.ToLower(text)); err != nil {
			return nil, fmt.Errorf("%s cannot be %q: %w", jsonName(field), text, err)
		}
		changed[field.Name] = true
	}
	return changed, nil
}

func setField(value reflect.Value, field reflect.StructField, text string) error {
	if text == "default" {
		value.SetZero()
		return nil
	}
	if value.Kind() == reflect.Bool {
		on, err := strconv.ParseBool(text)
		if err != nil {
			return errors.New("it is true or false")
		}
		value.SetBool(on)
		return nil
	}
	n, err := parseSetting(field, text)
	if err != nil {
		return err
	}
	if least, err := strconv.ParseInt(field.Tag.Get("minimum"), 10, 64); err == nil && n < least {
		return fmt.Errorf("the least is %s", number(least))
	}
	if most, err := strconv.ParseInt(field.Tag.Get("maximum"), 10, 64); err == nil && n > most {
		return fmt.Errorf("the most is %s", number(most))
	}
	if value.Kind() == reflect.Pointer {
		value.Set(reflect.New(field.Type.Elem()))
	}
	reflect.Indirect(value).SetInt(n)
	return nil
}

func parseSetting(field reflect.StructField, text string) (int64, error) {
	if n, err := strconv.ParseInt(text, 10, 64); err == nil {
		return n, nil
	}
	switch {
	case field.Name == "MasterMergeTime":
		if text == "never" {
			return client.NoNightlyMerge, nil
		}
		if at, err := time.Parse("15:04", text); err == nil {
			return int64(60*at.Hour() + at.Minute()), nil
		}
		return 0, errors.New("it is a time of day in UTC such as 02:30, minutes after midnight, or never")
	case field.Name == "MaxMergeInterval":
		if d, err := time.ParseDuration(text); err == nil && d%time.Second == 0 {
			return int64(d / time.Second), nil
		}
		return 0, errors.New("it is whole seconds, as in 90 or 5m")
	case field.Type.Kind() == reflect.Int64 && field.Name != "MaxFreshCount":
		return parseSize(text)
	}
	return 0, errors.New("it is a whole number, or default")
}
