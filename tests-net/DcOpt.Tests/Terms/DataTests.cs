using System.Numerics;

namespace DcOpt.Tests;

/// <summary>Complex data, several right-hand sides and log determinants, as a .NET program uses them.</summary>
public class DataTests
{
    private static readonly double[,] Covariance = { { 2, 0.8, 0 }, { 0.8, 1, 0.1 }, { 0, 0.1, 4 } };

    [Fact]
    public void AComplexLassoShrinksModuli()
    {
        var turn = new Complex[,] { { 0, Complex.ImaginaryOne }, { 1, 0 } };
        Complex[] b = [new(-4, 3), new(0, 0.1)];
        Solution fit = Solver.Minimize(new LeastSquares(turn.AsOperator(), b.ToPairs()) + new L1(1).OnComplex());
        Assert.Equal("working-set", fit.Method);
        Assert.Equal(Complex.Zero, fit.X.AsComplex()[0]);
        Expect.Close(0, (fit.X.AsComplex()[1] - new Complex(2.4, 3.2)).Magnitude, 1e-6);
    }

    [Fact]
    public void SumsAndRealMapsAreFollowed()
    {
        Complex[] x = [new(1, 1), new(4, 5), new(4, 5)];
        Term term = 2 * new L1(1).Of(new Difference()) + new LInf(1).Of(new double[,] { { 0, 1, -1 } }, 3) + 1;
        Expect.Close(14, term.OnComplex().ValueAt(x.ToPairs().Span));
        Assert.Contains("Simplex", Assert.Throws<ArgumentException>(() => new Simplex().OnComplex()).Message);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void DifferencesAgreeWithTheirMatrix(bool isComplex)
    {
        var real = new Differences(2, 0, 1);
        Map map = (isComplex ? real.OnComplex() : real).Bind(new(new Shape(9, 1, 62)));
        double[] x = new Draws(1).Vector(map.Shape.Size), y = new Draws(2).Vector(map.OutputShape.Size);
        LinearOperator matrix = map.Jacobian(x);
        Expect.Close(
            Expect.Written(y.Length, result => matrix.Multiply(x, result)),
            Expect.Written(y.Length, result => map.Apply(x, result)));
        Expect.Close(
            Expect.Written(x.Length, result => matrix.MultiplyTransposed(y, result)),
            Expect.Written(x.Length, result => map.Adjoint(x, y, result)));
    }

    [Fact]
    public void AMatrixOfTargetsMakesXAMatrix()
    {
        double[,] a = { { 2, 0 }, { 0, 4 } }, b = { { 2, 4, 6 }, { 4, 0, -4 } };
        var targets = MathNet.Numerics.LinearAlgebra.CreateMatrix.DenseOfArray(b);
        foreach (Term term in (Term[])[new LeastSquares(a, targets), new Affine(a, b), new L1(1).Of(a, b)])
        {
            Solution fit = Solver.Minimize(term);
            Assert.Equal([2, 3], fit.Shape.Extents);
            Expect.Close([1, 2, 3, 1, 0, -1], fit.X, 1e-6);
        }
    }

    [Fact]
    public void TheHessianOfALogDeterminantMatchesDifferences()
    {
        Term term = new NegLogDet().Bind(new(new Shape(3, 3)));
        double[] x = Covariance.Flat().Plus(0.05, new Draws(1).Vector(9));
        double[] Moved(int j, double h) =>
            Expect.Written(9, slope => term.Gradient(Naive.Vector(9, i => x[i] + (i == j ? h : 0)), slope));
        var hessian = new DenseHessian(9);
        hessian.Clear();
        term.AddHessian(x, 2, hessian);
        double[,] differences = Naive.Matrix(9, 9, (i, j) => (Moved(j, 1e-6)[i] - Moved(j, -1e-6)[i]) / 1e-6);
        Expect.LowerTriangle(differences, hessian.Matrix, 1e-6);
    }

    [Fact]
    public void NewtonStepsOnALogDeterminantAllocateNothing()
    {
        using var scope = new SolveScope(1, double.PositiveInfinity, null, default);
        var model = new Model(new Linear(Covariance) + new NegLogDet() + new Mcp(0.2), [], null);
        Method method = Planner.Plan(ProblemBuilder.Build(model, model.BindingAt([])), new(new(Tolerance.Default)));
        double[] start = Naive.Diagonal(1, 1, 1).Flat();
        long bytes = 0;
        for (int run = 0; run < 2; run++)
        {
            method.Start(start);
            long before = GC.GetAllocatedBytesForCurrentThread();
            for (int step = 0; step < 6; step++)
                method.Step();
            bytes = GC.GetAllocatedBytesForCurrentThread() - before;
        }

        Assert.Equal("log-determinant", method.Stage);
        Assert.Equal(0, bytes);
    }
}
