using Python.Runtime;

namespace DcOpt.PythonNet;

/// <summary>
/// Python callables as the delegates that <see cref="Smooth"/>, <see cref="Convex"/>, <see cref="ProxTerm"/> and
/// <see cref="SmoothMap"/> take. A call takes the GIL and passes a NumPy copy of x, flat or in the given shape, which
/// the callable may keep or overwrite. An exception in Python leaves the solver as a <see cref="PythonException"/>.
/// </summary>
public static class CallableBridge
{
    /// <summary>fun(x), which returns a number.</summary>
    public static ValueFunction AsValueFunction(this PyObject fun, Shape? shape = null)
    {
        var callable = new Callable(fun, shape);
        return x =>
        {
            double value = 0;
            callable.Invoke(x, null, new Span<double>(ref value));
            return value;
        };
    }

    /// <summary>fun(x), which returns an array: a gradient, the value of a map, or a Jacobian.</summary>
    public static VectorFunction AsVectorFunction(this PyObject fun, Shape? shape = null)
    {
        var callable = new Callable(fun, shape);
        return (x, result) => callable.Invoke(x, null, result);
    }

    /// <summary>fun(v, step), which returns the proximal point.</summary>
    public static ProxFunction AsProxFunction(this PyObject fun, Shape? shape = null)
    {
        var callable = new Callable(fun, shape);
        return (v, step, u) => callable.Invoke(v, () => new PyFloat(step), u);
    }

    /// <summary>fun(x, y), which returns J(x)ᵀy for a flat y.</summary>
    public static AdjointFunction AsAdjointFunction(this PyObject fun, Shape? shape = null)
    {
        var callable = new Callable(fun, shape);
        return (x, y, result) =>
        {
            double[] weights = y.ToArray();
            callable.Invoke(x, () => weights.AsNumPy(), result);
        };
    }

    private sealed class Callable
    {
        private readonly PyObject function;
        private readonly Shape? shape;

        public Callable(PyObject fun, Shape? shape)
        {
            ArgumentNullException.ThrowIfNull(fun);
            using Py.GILState gil = Py.GIL();
            Require.That(fun.IsCallable(), "fun must be callable.");
            // A reference of its own, so that the caller may dispose of theirs.
            function = fun.ToPython();
            this.shape = shape;
        }

        public void Invoke(ReadOnlySpan<double> x, Func<PyObject>? second, Span<double> result)
        {
            const string Name = "The value of the callable";
            using Py.GILState gil = Py.GIL();
            using PyObject point = x.ToArray().AsNumPy(shape);
            using PyObject? more = second?.Invoke();
            using PyObject returned = more is null ? function.Invoke(point) : function.Invoke(point, more);
            ReadOnlySpan<double> entries = NumPyBridge.Read(returned, Name).Span;
            Require.Length(entries.Length, result.Length, Name, "the solver needs");
            entries.CopyTo(result);
        }
    }
}
