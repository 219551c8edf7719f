using System.Runtime.CompilerServices;
using DcOpt.PythonNet;
using Python.Runtime;

namespace DcOpt.Interop.Tests;

public sealed class NumPyTests : IDisposable
{
    private readonly Interpreter python = new();

    public void Dispose() => python.Dispose();

    [Theory]
    [InlineData("A", true)]
    [InlineData("np.asfortranarray(A)", true)]
    [InlineData("A[3:20:2, 2:9]", true)]
    [InlineData("A.T[1:]", true)]
    [InlineData("A[:, 4:5]", true)]
    [InlineData("np.frombuffer(A.tobytes()).reshape(A.shape)", true)]
    [InlineData("A[::-1]", false)]
    [InlineData("A[::2, ::2]", false)]
    [InlineData("A.astype('>f8')", false)]
    [InlineData("A.astype(np.float32)", false)]
    [InlineData("np.broadcast_to(A[0], A.shape)", false)]
    [InlineData("np.frombuffer(b'.' + A.tobytes(), offset=1).reshape(A.shape)", false)]
    public void AnArrayIsReadAtItsOwnAddressWhenItsLayoutAllows(string array, bool inPlace)
    {
        python.Run($"M = {array}");
        LinearOperator matrix = python["M"].AsOperator();
        Assert.Equal(inPlace, python.Get<long>("M.ctypes.data") == Storage.Address(matrix));
        Assert.Equal(python.Get<double[]>("M.ravel().tolist()"), Storage.Entries(matrix));
    }

    [Theory]
    [InlineData("M = sp.csr_matrix(A * (A > 0))", 2)]
    [InlineData("M = sp.csc_matrix(A * (A > 0))", 2)]
    [InlineData("M = sp.csr_matrix(A); M.indices = M.indices.astype(np.int64)", 2)]
    [InlineData("M = sp.coo_matrix(A * (A > 0))", 1)]
    public void CompressedEntriesAreShared(string code, double factor)
    {
        python.Run(code);
        double[] before = python.Get<double[]>("M.toarray().ravel().tolist()");
        LinearOperator matrix = python["M"].AsOperator();
        python.Run("M.data *= 2");
        Assert.Equal(before.Select(entry => factor * entry), Storage.Entries(matrix));
    }

    [Theory]
    [InlineData("A + 1j", "real numbers")]
    [InlineData("sp.csr_matrix(A + 1j)", "real numbers")]
    [InlineData("np.ma.masked_less(A, 0)", "masked")]
    [InlineData("A[:0]", "empty")]
    [InlineData("b", "2 axes")]
    [InlineData("3.0", "2 axes")]
    [InlineData("None", "real numbers")]
    [InlineData("sp.csr_matrix(([1.0], [7], [0, 1]), shape=(1, 2))", "indices")]
    public void WhatIsNoRealMatrixIsRefused(string value, string words)
    {
        var error = Assert.Throws<ArgumentException>(() => python[value].AsOperator());
        Assert.Contains("matrix", error.Message);
        Assert.Contains(words, error.Message);
    }

    [Fact]
    public void AViewKeepsItsArrayAliveAndThenLetsGo()
    {
        UseAfterPythonDropsIt();
        python.Collect();
        Assert.True(python.Get<bool>("watched() is None"));
    }

    [Fact]
    public unsafe void ASolutionIsSharedWithNumPyInItsShape()
    {
        Solution solution = Solver.Minimize(new SquaredDistance(python["A"].ToValues()) + new Box(0, 1));
        python["x"] = solution.AsNumPy();
        python.Collect();
        fixed (double* x = solution.X)
            Assert.Equal((long)x, python.Get<long>("x.ctypes.data"));
        python.Run("np.testing.assert_allclose(x, A.clip(0, 1), atol=1e-6)");
    }

    [Fact]
    public void AResultLivesAsLongAsItsNumPyArray()
    {
        WeakReference entries = Lend();
        python.Collect();
        Assert.True(entries.IsAlive);
        Assert.Equal(6, python.Get<double>("float(x.sum())"));
        python.Run("del x");
        python.Collect();
        Assert.False(entries.IsAlive);
    }

    [Fact]
    public void CallablesServeAsTermsWithOrWithoutTheGil()
    {
        python.Run("def jac(x):\n  g = x - b; x[:] = np.nan; return g");
        var smooth = new Smooth(
            python["lambda x: (x - b) @ (x - b) / 2"].AsValueFunction(),
            python["jac"].AsVectorFunction());
        var norm = new ProxTerm(
            python["lambda x: abs(x).sum()"].AsValueFunction(),
            python["lambda v, t: v - v.clip(-t, t)"].AsProxFunction(),
            convex: true);
        double[] expected = python["b - b.clip(-1, 1)"].ToDoubles();
        var options = new SolverOptions { Starts = 3, Threads = 2 };
        double[] Solve() => Solver.Minimize(smooth + norm, new double[30], options: options).X;
        Storage.AssertClose(expected, Interpreter.WithGil(Solve), 1e-5);
        Parallel.For(0, 3, _ => Storage.AssertClose(expected, Solve(), 1e-5));
    }

    [Fact]
    public void AMapGetsXInItsShape()
    {
        var shape = new Shape(2, 2);
        var trace = new SmoothMap(
            new Shape(1),
            python["np.trace"].AsVectorFunction(shape),
            vjp: python["lambda x, y: y[0] * np.eye(len(x))"].AsAdjointFunction(shape));
        Solution solution = Solver.Minimize(new SquaredDistance(new double[2, 2]), constraints: [trace >= 2]);
        Storage.AssertClose([1, 0, 0, 1], solution.X, 1e-5);
    }

    [Fact]
    public void FaultsOfACallableComeBack()
    {
        var failing = new Smooth(python["lambda x: {}['lost']"].AsValueFunction());
        var raised = Assert.Throws<PythonException>(() => Solver.Minimize(failing, [1]));
        Assert.Contains("lost", raised.Message);
        var tooLong = new Smooth(x => x[0], python["lambda x: [1, 2, 3]"].AsVectorFunction());
        Assert.Contains("3 entries", Assert.Throws<ArgumentException>(() => Solver.Minimize(tooLong, [1])).Message);
        Assert.Throws<ArgumentException>(() => python["3"].AsValueFunction());
    }

    [Fact]
    public void ACallableOutlivesTheCallersReference()
    {
        ValueFunction sum = Interpreter.WithGil(() =>
        {
            using PyObject fun = python["lambda x: x.sum()"];
            return fun.AsValueFunction();
        });
        python.Collect();
        Assert.Equal(3, sum([1, 2]));
    }

    [Fact]
    public void OtherThreadsRunPythonDuringASolveWithoutTheGil()
    {
        bool OtherThreadRuns() => Task.Run(() => python.Run("pass")).Wait(TimeSpan.FromMinutes(1));
        Assert.True(Interpreter.WithGil(() => PythonHost.WithoutGil(OtherThreadRuns)));
        Assert.True(PythonHost.WithoutGil(OtherThreadRuns));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void UseAfterPythonDropsIt()
    {
        python.Run("M = np.full((2, 2), 7.0); watched = weakref.ref(M)");
        LinearOperator matrix = python["M"].AsOperator();
        python.Run("del M");
        python.Collect();
        Assert.False(python.Get<bool>("watched() is None"));
        Assert.Equal([7, 7, 7, 7], Storage.Entries(matrix));
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private WeakReference Lend()
    {
        double[] entries = [1, 2, 3];
        python["x"] = entries.AsNumPy();
        return new WeakReference(entries);
    }
}
