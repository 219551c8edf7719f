using DcOpt.Native;
using Python.Runtime;

namespace DcOpt.PythonNet;

/// <summary>
/// Runs the <c>dcopt</c> Python package on this process's .NET runtime. Each method takes the GIL for itself.
/// </summary>
public static class PythonHost
{
    /// <summary>
    /// Makes <c>dcopt</c> solve with this copy of DcOpt. Call it before <c>dcopt</c> makes its first term, and the
    /// native library, with its second runtime, is never loaded.
    /// </summary>
    public static void ShareRuntime()
    {
        using Py.GILState gil = Py.GIL();
        using PyModule host = Py.CreateScope("_dcopt_host");
        host.Set("table", (long)Exports.Table).Set("pid", Environment.ProcessId);
        using PyObject modules = PyModule.SysModules;
        modules["_dcopt_host"] = host;
    }

    /// <summary>
    /// This term as a term of the <c>dcopt</c> package, for <c>minimize_dc</c>.
    /// It also calls <see cref="ShareRuntime"/>.
    /// </summary>
    public static PyObject AsPythonTerm(this Term term)
    {
        ArgumentNullException.ThrowIfNull(term);
        ShareRuntime();
        using Py.GILState gil = Py.GIL();
        using PyObject hosted = Py.Import("dcopt._hosted");
        using var handle = new PyInt(Handles.Add(term));
        return hosted.InvokeMethod("HostedTerm", handle);
    }

    /// <summary>
    /// Runs a solve with the GIL released, so that Python's threads go on, whether or not the caller holds it.
    /// </summary>
    public static T WithoutGil<T>(Func<T> solve)
    {
        ArgumentNullException.ThrowIfNull(solve);
        using Py.GILState gil = Py.GIL();
        nint state = PythonEngine.BeginAllowThreads();
        try
        {
            return solve();
        }
        finally
        {
            PythonEngine.EndAllowThreads(state);
        }
    }
}
