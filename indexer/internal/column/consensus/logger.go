package consensus

import (
	"context"
	"fmt"
	"log/slog"
)

// logger passes Raft's log on. What Raft calls information is a detail here, because the column logs its own changes of role.
type logger struct {
	*slog.Logger
}

func newLogger(base *slog.Logger) logger { return logger{base.With("part", "raft")} }

func (l logger) logf(level slog.Level, format string, v []any) {
	if l.Enabled(context.Background(), level) {
		l.Log(context.Background(), level, fmt.Sprintf(format, v...))
	}
}

func (l logger) Debug(...any)                     {}
func (l logger) Debugf(string, ...any)            {}
func (l logger) Info(v ...any)                    { l.Logger.Debug(fmt.Sprint(v...)) }
func (l logger) Infof(format string, v ...any)    { l.logf(slog.LevelDebug, format, v) }
func (l logger) Warning(v ...any)                 { l.Warn(fmt.Sprint(v...)) }
func (l logger) Warningf(format string, v ...any) { l.logf(slog.LevelWarn, format, v) }
func (l logger) Error(v ...any)                   { l.Logger.Error(fmt.Sprint(v...)) }
func (l logger) Errorf(format string, v ...any)   { l.logf(slog.LevelError, format, v) }
func (l logger) Fatal(v ...any)                   { panic(fmt.Sprint(v...)) }
func (l logger) Fatalf(format string, v ...any)   { panic(fmt.Sprintf(format, v...)) }
func (l logger) Panic(v ...any)                   { panic(fmt.Sprint(v...)) }
func (l logger) Panicf(format string, v ...any)   { panic(fmt.Sprintf(format, v...)) }
