using System.Diagnostics;
using System.Runtime.CompilerServices;
using DcOpt.PythonNet;

namespace DcOpt.Interop.Tests;

public sealed class HostTests : IDisposable
{
    private readonly Interpreter python = new();

    public void Dispose() => python.Dispose();

    [Fact]
    public void EveryRouteGivesTheSameStationaryPoint()
    {
        const string Solve = "minimize_dc(LeastSquares(A, b) + L1(2) - L2(2), tol=1e-10).x.tolist()";
        Term objective = new LeastSquares(python["A"].AsOperator(), python["b"].ToDoubles()) + new L1(2) - new L2(2);
        Solution direct = Solver.Minimize(objective, options: new() { Tolerance = 1e-10 });
        Assert.Equal(direct.X, python.Get<double[]>(Solve));
        Storage.AssertClose(direct.X, Interpreter.RunApart<double[]>($"{Interpreter.Problem}print({Solve})"), 1e-9);
        python["x"] = direct.AsNumPy();
        python.Run("""
            v = x - A.T @ (A @ x - b) + 2 * x / np.linalg.norm(x)
            np.testing.assert_allclose(x, v - v.clip(-2, 2), atol=1e-7)
            """);
    }

    [Fact]
    public void NoSecondRuntimeStarts()
    {
        python.Run("""
            import contextlib, io
            assert L1(2)([1, -1]) == 4
            with contextlib.redirect_stdout(io.StringIO()) as shown:
                show_config()
            """);
        Assert.Contains("bridge: pythonnet", python.Get<string>("shown.getvalue()"));
        using var process = Process.GetCurrentProcess();
        Assert.DoesNotContain(process.Modules.Cast<ProcessModule>(), module => module.FileName.Contains("libdcopt"));
    }

    [Fact]
    public void ACSharpTermJoinsPythonExpressions()
    {
        var quartic = new Smooth(x => Math.Pow(x[0], 4) / 4, (x, gradient) => gradient[0] = Math.Pow(x[0], 3));
        python["quartic"] = quartic.AsPythonTerm();
        python["distance"] = new SquaredDistance([3, 0.5]).AsPythonTerm();
        python.Run("""
            np.testing.assert_allclose(minimize_dc(quartic + Linear([-9]) + L1(1)).x, [2], atol=1e-5)
            np.testing.assert_allclose(minimize_dc(2 * distance + L1(2)).x, [2, 0], atol=1e-5)
            np.testing.assert_allclose(minimize_dc(Linear([-1]), constraints=[quartic <= 4]).x, [2], atol=1e-5)
            assert quartic.of(np.ones((1, 2)))([1, 1]) == 4
            assert repr(quartic + L1(1)) == "<.NET Smooth> + L1(1)"
            import pickle
            np.testing.assert_raises_regex(TypeError, "pickled", pickle.dumps, quartic)
            """);
    }

    [Fact]
    public void AnExceptionInACSharpTermReachesPython()
    {
        python["broken"] = new Smooth(_ => throw new InvalidOperationException("no data")).AsPythonTerm();
        python.Run("np.testing.assert_raises_regex(RuntimeError, 'no data', minimize_dc, broken, [1.0])");
    }

    [Fact]
    public void PythonCanDriveTheBridgeThroughClr() => python.Run("""
        import clr
        clr.AddReference("DcOpt")
        clr.AddReference("DcOpt.PythonNet")
        import DcOpt
        from DcOpt.PythonNet import NumPyBridge, PythonHost
        PythonHost.ShareRuntime()
        penalty = PythonHost.AsPythonTerm(DcOpt.Mcp(NumPyBridge.ToValues(1.0)))
        np.testing.assert_allclose(minimize_dc(SquaredDistance([5, 2, 0.5]) + penalty).x, [5, 1.5, 0], atol=1e-5)
        """);

    [Fact]
    public void ATermIsFreedWithItsPythonObject()
    {
        WeakReference term = Lend();
        python.Collect();
        Assert.Equal(3, python.Get<double>("term([3])"));
        python.Run("del term");
        python.Collect();
        Assert.False(term.IsAlive);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private WeakReference Lend()
    {
        var term = new L1(1);
        python["term"] = term.AsPythonTerm();
        return new WeakReference(term);
    }
}
