using System.Diagnostics;
using System.Text.Json;
using DcOpt.PythonNet;
using Python.Runtime;

[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace DcOpt.Interop.Tests;

/// <summary>The Python of .venv, embedded once for all tests, and a namespace of its own for each.</summary>
internal sealed class Interpreter : IDisposable
{
    public const string Problem = """
        import gc, weakref
        import numpy as np, scipy.sparse as sp
        from dcopt import *
        rng = np.random.default_rng(0)
        A = rng.normal(size=(30, 12))
        b = A[:, :3] @ [2, -3, 1] + 0.1 * rng.normal(size=30)

        """;

    private static readonly string Executable = FindExecutable();
    private static readonly Lazy<bool> Started = new(Start);

    private readonly PyModule scope;

    public Interpreter()
    {
        Assert.True(Started.Value);
        using Py.GILState gil = Py.GIL();
        scope = Py.CreateScope();
        scope.Exec(Problem);
    }

    /// <summary>The value of an expression; setting binds a name.</summary>
    public PyObject this[string expression]
    {
        get => WithGil(() => scope.Eval(expression));
        set => WithGil(() => scope.Set(expression, value));
    }

    public static T WithGil<T>(Func<T> work)
    {
        using Py.GILState gil = Py.GIL();
        return work();
    }

    /// <summary>Runs code that prints JSON in a process without .NET.</summary>
    public static T RunApart<T>(string code)
    {
        var start = new ProcessStartInfo(Executable, ["-c", code]) { RedirectStandardOutput = true };
        using Process process = Process.Start(start)!;
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        Assert.Equal(0, process.ExitCode);
        return JsonSerializer.Deserialize<T>(output)!;
    }

    public void Run(string code) => WithGil(() => scope.Exec(code));

    public T Get<T>(string expression) => WithGil(() =>
    {
        using PyObject value = scope.Eval(expression);
        return value.As<T>();
    });

    /// <summary>Collects the garbage of both runtimes.</summary>
    public void Collect()
    {
        for (int round = 0; round < 2; round++)
        {
            GC.Collect();
            GC.WaitForPendingFinalizers();
            using Py.GILState gil = Py.GIL();
            Finalizer.Instance.Collect();
            scope.Exec("gc.collect()");
        }
    }

    public void Dispose()
    {
        using Py.GILState gil = Py.GIL();
        scope.Dispose();
    }

    private static string FindExecutable()
    {
        for (DirectoryInfo? folder = new(AppContext.BaseDirectory); folder is not null; folder = folder.Parent)
        {
            string program = OperatingSystem.IsWindows() ? "Scripts/python.exe" : "bin/python";
            string python = Path.Combine(folder.FullName, ".venv", program);
            if (File.Exists(python))
                return python;
        }

        throw new FileNotFoundException("These tests embed the Python of .venv; run `make test-net`.");
    }

    private static bool Start()
    {
        string[] facts = RunApart<string[]>("""
            import json, os, sys, sysconfig
            folder, name = sysconfig.get_config_vars("LIBDIR", "INSTSONAME")
            if sys.platform == "win32":
                folder, name = sys.base_prefix, "python%d%d.dll" % sys.version_info[:2]
            elif sysconfig.get_config_var("PYTHONFRAMEWORK"):
                folder = sysconfig.get_config_var("PYTHONFRAMEWORKPREFIX")
            print(json.dumps([os.path.join(folder, name), sys.base_prefix, os.pathsep.join(sys.path[1:])]))
            """);
        Runtime.PythonDLL = facts[0];
        PythonEngine.PythonHome = facts[1];
        PythonEngine.PythonPath = facts[2];
        PythonEngine.Initialize();
        PythonEngine.BeginAllowThreads();
        PythonHost.ShareRuntime();
        return true;
    }
}
