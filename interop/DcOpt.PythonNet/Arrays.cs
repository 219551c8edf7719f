using Python.Runtime;

namespace DcOpt.PythonNet;

/// <summary>Calls the functions of arrays.py. The caller holds the GIL.</summary>
internal static class Arrays
{
    private const string ModuleName = "_dcopt_arrays";

    public static PyObject Call(string function, params object[] arguments)
    {
        using PyObject module = Module();
        PyObject[] converted = [.. arguments.Select(argument => argument.ToPython())];
        try
        {
            return module.InvokeMethod(function, converted);
        }
        catch (PythonException error) when (error.Type.Name == "Refused")
        {
            throw new ArgumentException(error.Message, error);
        }
        finally
        {
            foreach (PyObject argument in converted)
                argument.Dispose();
        }
    }

    /// <summary>The interpreter keeps the module, so that none outlives a shutdown.</summary>
    private static PyObject Module()
    {
        using PyObject modules = PyModule.SysModules;
        using var name = new PyString(ModuleName);
        PyObject known = modules.InvokeMethod("get", name);
        if (!known.IsNone())
            return known;
        known.Dispose();
        using var source = new StreamReader(typeof(Arrays).Assembly.GetManifestResourceStream("arrays.py")!);
        // Registered only once it is whole, because importing NumPy lets other threads run.
        PyModule module = Py.CreateScope(ModuleName);
        module.Exec(source.ReadToEnd());
        modules[name] = module;
        return module;
    }
}
