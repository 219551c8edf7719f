namespace DcOpt.Tests;

public class DampedNewtonTests
{
    private static readonly DampingRule Rule = new()
    {
        Initial = 1e-8,
        ShortStep = 0.5,
        AfterShortStep = new(Factor: 10, AtLeast: 1e-4),
        AfterFailure = new(Factor: 100, AtLeast: 1e-2, AtMost: 1e8),
    };

    [Theory]
    [InlineData(2)]
    [InlineData(-1e4)]
    public void ConvergesWherePlainNewtonStepsDiverge(double start)
    {
        // On √(1 + x²) a plain step goes from x to −x³.
        var problem = new Scalar(start, x => Math.Sqrt(1 + x * x), x => x / Math.Sqrt(1 + x * x))
        {
            Curvature = x => Math.Pow(1 + x * x, -1.5),
        };
        new DampedNewton(problem, Rule).Run(maxModels: 100);
        Assert.Equal(0, problem.X, 1e-10);
    }

    [Fact]
    public void DampsANonconvexModelUntilItLeadsAwayFromTheMaximum()
    {
        var problem = new Scalar(0.1, Math.Cos, x => -Math.Sin(x)) { Curvature = x => -Math.Cos(x) };
        new DampedNewton(problem, Rule).Run(maxModels: 100);
        Assert.Equal(-1, Math.Cos(problem.X), 1e-14);
    }

    [Fact]
    public void StopsAtTheStepsAskedFor()
    {
        // On x⁴ a step goes from x to ⅔x.
        var problem = new Scalar(9, x => Math.Pow(x, 4), x => 4 * Math.Pow(x, 3)) { Curvature = x => 12 * x * x };
        Assert.Equal(2, new DampedNewton(problem, Rule).Run(maxModels: 100, maxSteps: 2));
        Assert.Equal(4, problem.X, 1e-8);
    }

    [Fact]
    public void GivesUpWhenNoDampingHelpsAndRecoversOnceRelaxed()
    {
        bool isDefined = false;
        var problem = new Scalar(1, x => isDefined || x == 1 ? x * x : double.NaN, x => 2 * x) { Curvature = _ => 2 };
        var newton = new DampedNewton(problem, Rule);
        Assert.Equal(0, newton.Run(maxModels: 100));
        Assert.Equal(1, problem.X);
        Expect.Close([1e-8, 1e-2, 1, 1e2, 1e4, 1e6], [.. problem.Dampings]);

        isDefined = true;
        newton.Relax();
        newton.Run(maxModels: 1);
        Assert.Equal(0, problem.X, 1e-7);
    }

    private sealed class Scalar(double start, Func<double, double> value, Func<double, double> slope)
        : INewtonProblem, ITrialPoints
    {
        private double gradient, modelCurvature, step;

        public double X { get; private set; } = start;

        public required Func<double, double> Curvature { get; init; }

        public List<double> Dampings { get; } = [];

        public void UpdateDerivatives(int iteration) => gradient = slope(X);

        public bool IsSolved(int iteration) => Math.Abs(gradient) <= 1e-12;

        public bool TryBuildModel(double damping)
        {
            Dampings.Add(damping);
            modelCurvature = Curvature(X) + damping;
            return modelCurvature > 0;
        }

        public ModelStep MinimiseModel()
        {
            step = -gradient / modelCurvature;
            return ModelStep.Proposed;
        }

        public double SearchLine()
        {
            double length = new Backtracking(Divisor: 3, Shortest: 1e-3).Search(this, value(X), sizeOfParts: 0);
            X += length * step;
            return length;
        }

        public double ValueAt(double length) => value(X + length * step);
    }
}
