using MathNet.Numerics.LinearAlgebra;

namespace DcOpt.Tests;

/// <summary>The sparse factorisation against the whole KKT matrix, written out.</summary>
public class SparseKktSolverTests
{
    [Fact]
    public void RandomSystemsAreSolvedWithoutRefinement()
    {
        var draws = new Draws(1);
        var solver = new SparseKktSolver { MaxRefinements = 0 };
        for (int trial = 0; trial < 300; trial++)
        {
            int n = 1 + draws.Below(90), m = draws.Below(70);
            double density = draws.OneOf(0, 0.01, 0.03, 0.1, 0.4, 1);
            double[,] h = trial % 3 == 0 && m > 0 ? new double[n, n] : Dominant(draws, n, density / 2);
            double[,] j = draws.Matrix(m, n, density);
            LinearOperator? jacobian = m == 0 ? null : Storage.Of(draws.OneOf("rows", "csr32", "csc64"), j);
            solver.IsQuasiDefinite = trial % 2 == 0;
            solver.SetMatrices(trial % 3 == 0 && m > 0 ? null : SparseOf(h), jacobian);
            CheckSolve(solver, h, j, draws);
            CheckSolve(solver, h, j, draws);
        }
    }

    [Theory]
    [InlineData(500, 400, 0.02)]
    [InlineData(700, 150, 1)]
    public void WideSupernodesAreSolved(int n, int m, double density)
    {
        var draws = new Draws(2);
        double[,] h = Dominant(draws, n, density < 1 ? density : 0), j = draws.Matrix(m, n, density);
        var solver = new SparseKktSolver { MaxRefinements = 0 };
        solver.SetMatrices(SparseOf(h), Storage.Of("csr32", j));
        CheckSolve(solver, h, j, draws);
    }

    [Fact]
    public void TheCountsAreThoseOfAnEliminationInFull()
    {
        var draws = new Draws(3);
        for (int trial = 0; trial < 100; trial++)
        {
            int n = 1 + draws.Below(120);
            int[] rows = [.. Enumerable.Range(0, draws.Below(3 * n - 2)).Select(_ => 1 + draws.Below(n - 1))];
            int[] columns = [.. rows.Select(draws.Below)];
            var tree = new EliminationTree(new SymmetricGraph(n, rows, columns));
            Assert.Equal(Enumerable.Range(0, n), tree.Order.Order());
            SortedSet<int>[] below = [.. tree.Order.Select(_ => new SortedSet<int>())];
            foreach (var (a, b) in rows.Zip(columns, (row, column) => (tree.Positions[row], tree.Positions[column])))
                below[Math.Min(a, b)].Add(Math.Max(a, b));
            for (int column = 0; column < n; column++)
            {
                Assert.Equal(below[column].Count, tree.Counts[column]);
                Assert.Equal(below[column].FirstOrDefault(EliminationTree.None), tree.Parents[column]);
                if (below[column].Count > 0)
                    below[below[column].Min].UnionWith(below[column].Skip(1));
            }
        }
    }

    [Fact]
    public void TheInertiaAgreesWithTheEigenvalues()
    {
        var draws = new Draws(4);
        var verdicts = new HashSet<bool>();
        var solver = new SparseKktSolver();
        for (int trial = 0; trial < 100; trial++)
        {
            int n = 5 + draws.Below(25), m = 1 + draws.Below(n);
            double[,] h = Dominant(draws, n, 0.1), j = draws.Matrix(m, n, 0.3);
            double[] shift = Naive.Vector(n, _ => draws.Uniform(-1.5, 2)), mu = Naive.Vector(m, _ => 0.01);
            var spectrum = CreateMatrix.DenseOfArray(Whole(h, j, shift, mu)).Evd(Symmetricity.Symmetric).EigenValues;
            bool isRight = spectrum.Count(value => value.Real > 0) == n;
            verdicts.Add(isRight);
            solver.SetMatrices(SparseOf(h), Storage.Of("csr32", j));
            Assert.Equal(isRight, solver.Factor(shift, mu));
        }

        Assert.Equal(2, verdicts.Count);
    }

    [Fact]
    public void ALostPivotIsReplacedOnlyUnderThePromise()
    {
        var solver = new SparseKktSolver();
        solver.SetMatrices(SparseOf(new double[,] { { 1, 1 }, { 1, 1 } }));
        Assert.False(solver.Factor());
        solver.IsQuasiDefinite = true;
        Assert.False(solver.Factor([1, double.NaN]));
        Assert.True(solver.Factor());
        Assert.Equal(1, solver.ReplacedPivots);
        double[] x = [3, 3];
        solver.Solve(x);
        Expect.Close(3, x[0] + x[1]);
    }

    [Fact]
    public void RefinementRecoversWhatSmallDiagonalsLose()
    {
        var draws = new Draws(5);
        double[,] h = Dominant(draws, 60, 0.05), j = draws.Matrix(25, 60, 0.2);
        double[] shift = Naive.Vector(60, i => i % 7 == 0 ? 1e30 : 1e-13), mu = Naive.Vector(25, _ => 1e-10);
        var solver = new SparseKktSolver { IsQuasiDefinite = true, MaxRefinements = 10 };
        solver.SetMatrices(SparseOf(h), Storage.Of("csr32", j));
        Assert.True(solver.Factor(shift, mu));
        double[] rightSide = draws.Vector(85), a = rightSide[..60], b = rightSide[60..];
        solver.Solve(a, b);
        Expect.Close(rightSide, Whole(h, j, shift, mu).Times([.. a, .. b]), 1e-11);
    }

    [Fact]
    public void AChainWithADenseRowHasNoFill()
    {
        const int N = 200_000;
        var hessian = new SparseHessian(N);
        int[] indices = [.. Enumerable.Range(0, N - 1).SelectMany(i => (int[])[i, i + 1]), .. Enumerable.Range(0, N)];
        int[] starts = [.. Enumerable.Range(0, N).Select(i => 2 * i), indices.Length];
        double[] values = Naive.Vector(indices.Length, k => k % 2 == 0 || k >= starts[^2] ? 1 : -1);
        var solver = new SparseKktSolver();
        solver.SetMatrices(hessian, LinearOperator.Csr(values, indices, starts, N, N));
        Assert.InRange(solver.FactorEntries, 0, 6 * N);
        Assert.InRange(solver.FactorWork, 0, 6 * N);
        Assert.True(solver.Factor(Naive.Vector(N, _ => 1), Naive.Vector(N, _ => 1)));
        solver.Solve(new Draws(6).Vector(N));
        Assert.InRange(solver.RelativeResidual, 0, 1e-11);
    }

    [Fact]
    public void RepeatedSolvesAllocateNothing()
    {
        var draws = new Draws(7);
        SparseHessian h = SparseOf(Dominant(draws, 80, 0.1));
        LinearOperator j = Storage.Of("csc32", draws.Matrix(30, 80, 0.1));
        double[] mu = Naive.Vector(30, _ => 1), a = draws.Vector(80), b = draws.Vector(30);
        var solver = new SparseKktSolver();
        long allocated = 0;
        for (int round = 0; round < 3; round++)
        {
            long before = GC.GetAllocatedBytesForCurrentThread();
            solver.SetMatrices(h, j);
            solver.Factor(default, mu);
            solver.Solve(a, b);
            allocated = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal(0, allocated);
    }

    [Fact]
    public void ALongFactorisationHeedsTheClockAndCancellation()
    {
        var solver = new SparseKktSolver();
        solver.SetMatrices(SparseOf(Dominant(new Draws(8), 500, 1)));
        using (new SolveScope(1, maxSeconds: 0, null, CancellationToken.None))
            Assert.False(solver.Factor());
        using (new SolveScope(1, double.PositiveInfinity, null, new CancellationToken(canceled: true)))
            Assert.Throws<OperationCanceledException>(() => solver.Factor());
        Assert.True(solver.Factor());
    }

    /// <summary>A symmetric matrix whose diagonal outweighs the rest of each row.</summary>
    private static double[,] Dominant(Draws draws, int n, double density)
    {
        double[,] half = draws.Matrix(n, n, density);
        double[,] h = Naive.Matrix(n, n, (i, j) => i == j ? 0 : half[Math.Max(i, j), Math.Min(i, j)]);
        for (int i = 0; i < n; i++)
            h[i, i] = 0.1 + Naive.Sum(n, j => Math.Abs(h[i, j]));
        return h;
    }

    private static SparseHessian SparseOf(double[,] h)
    {
        var sparse = new SparseHessian(h.GetLength(0));
        sparse.AddBlock(h.Square(), 1);
        return sparse;
    }

    private static void CheckSolve(SparseKktSolver solver, double[,] h, double[,] j, Draws draws)
    {
        int n = h.GetLength(0), m = j.GetLength(0);
        double[] shift = Naive.Vector(n, _ => draws.Uniform(0.1, 2)), mu = Naive.Vector(m, _ => draws.Uniform(0.1, 2));
        Assert.True(solver.Factor(shift, mu));
        double[] rightSide = draws.Vector(n + m), a = rightSide[..n], b = rightSide[n..];
        Assert.True(solver.Solve(a, b));
        Expect.Close(rightSide, Whole(h, j, shift, mu).Times([.. a, .. b]), 1e-10);

        // A part left empty stands for zeros.
        double[] alone = rightSide[..n], withZeros = rightSide[..n];
        Assert.True(solver.Solve(alone, []) && solver.Solve(withZeros, new double[m]));
        Assert.Equal(withZeros, alone);
    }

    private static double[,] Whole(double[,] h, double[,] j, double[] shift, double[] mu)
    {
        int n = shift.Length;
        return Naive.Matrix(n + mu.Length, n + mu.Length, (row, column) => (row < n, column < n) switch
        {
            (true, true) => h[row, column] + (row == column ? shift[row] : 0),
            (true, false) => j[column - n, row],
            (false, true) => j[row - n, column],
            (false, false) => row == column ? -mu[row - n] : 0,
        });
    }
}
