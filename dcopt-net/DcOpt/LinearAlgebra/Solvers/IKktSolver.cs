namespace DcOpt;

/// <summary>
/// Solves regularised Newton and KKT systems (Nocedal and Wright 2006, sections 16.2 and 19.3):
/// <code>
/// [ H + diag(shift)   Jᵀ        ] [x]   [a]
/// [ J                 −diag(mu) ] [y] = [b]
/// </code>
/// Without J this is the Newton system (H + diag(shift))x = a. A caller sets the matrices, factors with a larger
/// and larger shift until the inertia is right, and solves. Once the sizes have been seen, nothing is allocated.
/// </summary>
internal interface IKktSolver
{
    /// <summary>Sets H and J, or says that their entries have changed. They may be read until the next call.</summary>
    /// <param name="hessian">H, or null for zero; the shift must then be positive.</param>
    /// <param name="jacobian">J, or null for no rows.</param>
    void SetMatrices(ISymmetricMatrix? hessian, LinearOperator? jacobian = null);

    /// <summary>
    /// Prepares to solve with these diagonals. The inertia is right if there is a positive eigenvalue for each
    /// variable and a negative one for each row: if H + diag(shift) + Jᵀ diag(mu)⁻¹ J is positive definite.
    /// </summary>
    /// <param name="shift">One for each variable; empty stands for zeros.</param>
    /// <param name="mu">A positive number for each row of J.</param>
    /// <returns>False if the inertia is wrong. An iterative solver learns that only in <see cref="Solve"/>.</returns>
    bool Factor(ReadOnlySpan<double> shift = default, ReadOnlySpan<double> mu = default);

    /// <summary>Overwrites a with x and b with y. An empty part stands for zeros, and its result is dropped.</summary>
    /// <returns>False if the inertia has proved wrong; the parts then hold the point that was reached.</returns>
    bool Solve(Span<double> a, Span<double> b = default);
}
