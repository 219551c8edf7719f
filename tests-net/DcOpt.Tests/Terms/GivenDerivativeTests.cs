namespace DcOpt.Tests;

/// <summary>Hessians and sparse Jacobians that the caller writes.</summary>
public class GivenDerivativeTests
{
    private static readonly Smooth Quartic = new(
        x => x[0] * x[0] * x[1] * x[1],
        (x, gradient) => (gradient[0], gradient[1]) = (2 * x[0] * x[1] * x[1], 2 * x[0] * x[0] * x[1]));

    [Theory]
    [InlineData(1, false)]
    [InlineData(1.1, true)]
    [InlineData(double.NaN, true)]
    public void DifferencesStandInForAWrongHessian(double factor, bool isWrong)
    {
        double[,] exact = { { 18, 24 }, { 24, 8 } };
        var binding = new Binding(new Shape(2));
        Term term = Quartic.WithHessian(_ => new double[,] { { 18, 24 }, { 24, factor * 8 } }).Bind(binding);
        var hessian = new DenseHessian(2);
        hessian.Clear();
        term.AddHessian([2, 3], 1, hessian);
        Assert.Equal(isWrong, binding.HasWrongHessian);
        Expect.LowerTriangle(exact, hessian.Matrix, 1e-5);
    }

    [Fact]
    public void AHessianOfAnotherSizeIsNamed()
    {
        Smooth term = Quartic.WithHessian(_ => new double[3, 3]);
        Assert.Contains("hess", Assert.Throws<ArgumentException>(() => Solver.Minimize(term, x0: [2, 3])).Message);
    }

    [Fact]
    public void ASparseJacobianAndItsHessianLeadToTheNearestPointOfADisc()
    {
        static LinearOperator Jacobian(ReadOnlySpan<double> x) =>
            LinearOperator.Csr(new[] { 2 * x[1], 2 * x[0] }, (int[])[1, 0], (int[])[0, 2], 1, 2);
        SmoothMap circle = SmoothMap
            .WithSparseJacobian(new Shape(1), (x, value) => value[0] = Vec.Dot(x, x), Jacobian)
            .WithHessian((_, y) => new double[,] { { 2 * y[0], 0 }, { 0, 2 * y[0] } });
        Solution solution = Solver.Minimize(new SquaredDistance([3, 4]), constraints: [circle <= 1]);
        Assert.True(solution.Success);
        Expect.Close([0.6, 0.8], solution.X, 1e-6);
        Expect.Close([-2.4, -3.2], solution.Gradient, 1e-6);
    }
}
