namespace DcOpt;

/// <summary>
/// Constraints with a lower and an upper bound on each row. Equal bounds make an equality; a missing bound is infinite.
/// </summary>
public static class Constraints
{
    /// <summary>lower ≤ Ax ≤ upper.</summary>
    public static Term Linear(LinearOperator A, Values? lower = null, Values? upper = null) =>
        Between(lower, upper).Of(A);

    /// <summary>lower ≤ fun(x) ≤ upper.</summary>
    /// <param name="count">The number of values that fun writes.</param>
    /// <param name="fun">A differentiable function.</param>
    /// <param name="lower">The lower bounds.</param>
    /// <param name="upper">The upper bounds.</param>
    /// <param name="jac">The Jacobian, row after row; null for finite differences.</param>
    public static Term Nonlinear(
        int count, VectorFunction fun, Values? lower = null, Values? upper = null, VectorFunction? jac = null) =>
        Between(lower, upper).Of(new SmoothMap(new Shape(Require.AtLeast(count, 1)), fun, jac));

    private static Box Between(Values? lower, Values? upper)
    {
        Require.That(lower is not null || upper is not null, "A constraint needs lower, upper or both.");
        return new Box(lower ?? double.NegativeInfinity, upper ?? double.PositiveInfinity);
    }
}
