using MathNet.Numerics.LinearAlgebra;

namespace DcOpt.Tests;

/// <summary>Each solver against the whole KKT matrix, written out.</summary>
public class KktSolverTests
{
    private const int N = 9;

    [Theory]
    [MemberData(nameof(Storage.All), MemberType = typeof(Storage))]
    public void SolutionsSatisfyTheWholeSystem(string kind)
    {
        var draws = new Draws(1);
        double[,] h = Naive.WithSpectrum(draws, N, N, Naive.Vector(N, i => i), symmetric: true);
        foreach (IKktSolver solver in Solvers(CondensedSide.Smaller, kind))
        {
            // One solver takes one shape after another.
            foreach (int rows in (int[])[4, 0, 15, N])
            {
                double[,] j = draws.Matrix(rows, N, 0.6);
                LinearOperator? jacobian = rows == 0 ? null : Storage.Of(kind, j);
                foreach (ISymmetricMatrix hessian in Forms(h))
                {
                    solver.SetMatrices(hessian, jacobian);
                    CheckSolves(solver, h, j, draws);
                }

                if (rows == 0)
                    continue;
                solver.SetMatrices(null, jacobian);
                CheckSolves(solver, new double[N, N], j, draws);
            }
        }
    }

    [Theory]
    [InlineData(true, 15)]
    [InlineData(false, 4)]
    public void TheLargerSideMayBeKept(bool keepsRows, int rows)
    {
        var draws = new Draws(2);
        double[,] j = draws.Matrix(rows, N);
        foreach (IKktSolver solver in Solvers(keepsRows ? CondensedSide.Rows : CondensedSide.Variables))
        {
            solver.SetMatrices(null, j);
            CheckSolves(solver, new double[N, N], j, draws);
        }
    }

    [Fact]
    public void EntriesThatChangeInPlaceAreReadAgain()
    {
        var draws = new Draws(3);
        var j = new double[4, N];
        LinearOperator jacobian = j;
        double[] shift = Naive.Vector(N, _ => 2), mu = [1, 1, 1, 1];
        foreach (IKktSolver solver in Solvers(CondensedSide.Smaller))
        {
            for (int round = 0; round < 2; round++)
            {
                Array.Copy(draws.Matrix(4, N), j, j.Length);
                solver.SetMatrices(null, jacobian);
                Assert.True(solver.Factor(shift, mu));
                CheckSolve(solver, Whole(new double[N, N], j, shift, mu), draws);
            }
        }
    }

    [Theory]
    [InlineData(0)]
    [InlineData(3)]
    public void TheInertiaAgreesWithTheEigenvalues(int rows)
    {
        var draws = new Draws(4);
        var verdicts = new HashSet<bool>();
        for (int trial = 0; trial < 60; trial++)
        {
            double[,] h = Naive.WithSpectrum(draws, N, N, Naive.Vector(N, i => i - 1.5), symmetric: true);
            double[,] j = draws.Matrix(rows, N);
            double[] shift = Naive.Vector(N, _ => trial / 30.0 + 0.01), mu = Naive.Vector(rows, _ => 0.01);
            var spectrum = CreateMatrix.DenseOfArray(Whole(h, j, shift, mu)).Evd(Symmetricity.Symmetric).EigenValues;
            bool isRight = spectrum.Count(value => value.Real > 0) == N;
            verdicts.Add(isRight);
            foreach (IKktSolver solver in Solvers(CondensedSide.Smaller))
            {
                solver.SetMatrices(h.Square(), rows == 0 ? null : LinearOperator.Dense(j));
                Assert.Equal(isRight, solver.Factor(shift, mu) && solver.Solve(draws.Vector(N), draws.Vector(rows)));
            }
        }

        Assert.Equal(2, verdicts.Count);
    }

    [Fact]
    public void ANegativeDiagonalIsNotTakenForConvergence()
    {
        foreach (IKktSolver solver in Solvers(CondensedSide.Smaller))
        {
            solver.SetMatrices(Naive.Diagonal(-1, -2).Square());
            Assert.False(solver.Factor() && solver.Solve([1, 1]));
        }
    }

    [Fact]
    public void MatricesThatDoNotFitAreRefused()
    {
        SquareMatrix h = Naive.Diagonal(1, 2).Square();
        Assert.Throws<ArgumentException>(() => new DenseKktSolver().SetMatrices(h, new double[1, 3]));
        Assert.Throws<ArgumentException>(() => new DenseKktSolver(CondensedSide.Rows).SetMatrices(h, new double[1, 2]));
        Assert.Throws<ArgumentNullException>(() => new DenseKktSolver().SetMatrices(null));
    }

    [Theory]
    [InlineData("rows")]
    [InlineData("csc32")]
    public void RepeatedSolvesAllocateNothing(string kind)
    {
        var draws = new Draws(5);
        SquareMatrix h = Naive.Diagonal(Naive.Vector(N, i => i)).Square();
        LinearOperator j = Storage.Of(kind, draws.Matrix(4, N));
        double[] shift = Naive.Vector(N, _ => 1), mu = [1, 2, 3, 4], a = draws.Vector(N), b = draws.Vector(4);
        foreach (IKktSolver solver in Solvers(CondensedSide.Smaller))
        {
            long allocated = 0;
            for (int round = 0; round < 3; round++)
            {
                long before = GC.GetAllocatedBytesForCurrentThread();
                solver.SetMatrices(h, j);
                solver.Factor(shift, mu);
                solver.Solve(a, b);
                allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            }

            Assert.Equal(0, allocated);
        }
    }

    private static IEnumerable<IKktSolver> Solvers(CondensedSide side, string storage = "rows")
    {
        yield return new IterativeKktSolver(side) { Reduction = 1e-13, MaxIterations = 200 };
        if (storage != "matrix-free")
            yield return new DenseKktSolver(side);
    }

    /// <summary>A matrix as each sink holds it. NaN above the diagonal shows if that is read.</summary>
    private static ISymmetricMatrix[] Forms(double[,] h)
    {
        SquareMatrix lower = Naive.Matrix(N, N, (i, j) => j <= i ? h[i, j] : double.NaN).Square();
        var sparse = new SparseHessian(N);
        sparse.Clear();
        sparse.AddBlock(lower, 1);
        return [lower, sparse];
    }

    /// <summary>Changes the shift alone, mu alone, and then both to ones.</summary>
    private static void CheckSolves(IKktSolver solver, double[,] h, double[,] j, Draws draws)
    {
        int rows = j.GetLength(0);
        double[] Positive(int size) => Naive.Vector(size, _ => draws.Uniform(0.1, 2));
        double[] firstMu = Positive(rows), secondShift = Positive(N);
        (double[] Shift, double[] Mu)[] diagonals =
        [
            (Positive(N), firstMu),
            (secondShift, firstMu),
            (secondShift, Positive(rows)),
            (Naive.Vector(N, _ => 1), Naive.Vector(rows, _ => 1)),
        ];
        foreach (var (shift, mu) in diagonals)
        {
            Assert.True(solver.Factor(shift, mu));
            CheckSolve(solver, Whole(h, j, shift, mu), draws);
        }
    }

    private static void CheckSolve(IKktSolver solver, double[,] whole, Draws draws)
    {
        int size = whole.GetLength(0);
        double[] rightSide = draws.Vector(size);
        double[] a = rightSide[..N], b = rightSide[N..];
        Assert.True(solver.Solve(a, b));
        Expect.Close(rightSide, whole.Times([.. a, .. b]), 1e-9);

        // A part left empty stands for zeros.
        (a, b) = (rightSide[..N], rightSide[N..]);
        Assert.True(solver.Solve(a, []) && solver.Solve([], b));
        Expect.Close(whole.Solve(Naive.Vector(size, i => i < N ? rightSide[i] : 0)).AsSpan(..N), a, 1e-9);
        Expect.Close(whole.Solve(Naive.Vector(size, i => i < N ? 0 : rightSide[i])).AsSpan(N..), b, 1e-9);
    }

    private static double[,] Whole(double[,] h, double[,] j, double[] shift, double[] mu) =>
        Naive.Matrix(N + mu.Length, N + mu.Length, (row, column) => (row < N, column < N) switch
        {
            (true, true) => h[row, column] + (row == column ? shift[row] : 0),
            (true, false) => j[column - N, row],
            (false, true) => j[row - N, column],
            (false, false) => row == column ? -mu[row - N] : 0,
        });
}
